"""The kit that commands are made with: common options, parameter types, tables and JSON."""
