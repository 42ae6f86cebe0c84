"""A file per subcommand."""
