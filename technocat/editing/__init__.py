"""From a piece to another: cutting, joining, layering, moving, and making a part of it again."""
