"""A simulated board that stays up: the whole firmware from main.py on, in real time."""
