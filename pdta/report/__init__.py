"""The report, the workbook and the headline, made from result files alone."""
