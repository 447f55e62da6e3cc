"""One module per subcommand. Each imports what it needs inside its function, so that `pdta` starts quickly."""
