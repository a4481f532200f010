"""What changes a position without the venue: a clearing firm's file, and trades booked by hand."""
