"""What hands, breath and bows can do."""
