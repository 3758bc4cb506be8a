"""A plan’s explanations in a member’s words, less whatever that member may not see."""
