"""Reading instances from people's files, and writing schedules. docs/formats.md has the rules."""
