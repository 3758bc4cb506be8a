"""Changes of what a system is made of: its dimensions, elements, cells and criteria."""
