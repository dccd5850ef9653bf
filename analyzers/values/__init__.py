"""What is this expression worth, whatever its form?"""
