"""What every step needs: a cell as a number, a duration or a date."""
