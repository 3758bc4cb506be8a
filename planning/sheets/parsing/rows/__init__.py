"""What each row of one table is: a line, a heading, a total, a parent, or in doubt. Start at `stages`."""
