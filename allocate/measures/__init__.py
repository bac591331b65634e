"""The measures of one design: by formula, else by simulation, else withheld."""
