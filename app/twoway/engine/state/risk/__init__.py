"""The limits in force, the dollar risk that they are measured against, and reduce-only."""
