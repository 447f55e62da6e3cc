"""From files to tables: typed columns in the study's units, whatever form they were saved in."""
