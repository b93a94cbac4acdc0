"""Which line of a grid holds the periods, and what period each cell of it means."""
