"""A module a command. Each defines a function of its own name, which `cli.app` registers."""
