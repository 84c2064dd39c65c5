"""Where the messages go: servers in the formats that existing programs take, and hourly files."""
