"""Results for people and programs: descriptions, reports and the commands that print them."""
