"""What ``make bench`` runs. It is not part of the installed package."""
