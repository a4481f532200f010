"""A practice venue that speaks OpenYield's FIX. It shares no FIX or trading code with the desk."""
