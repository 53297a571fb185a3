"""What is found out about a problem before a method runs. None of it changes the answer."""
