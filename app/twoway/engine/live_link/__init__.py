"""The desk's side of the live link: what it may write, and what happens when it stops."""
