"""How a system's money is shared out."""
