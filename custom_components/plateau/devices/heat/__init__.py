"""Hot water tanks, and zones that are heated or cooled."""
