"""What every plot is made with: figures, colors, fonts, and names that fit."""
