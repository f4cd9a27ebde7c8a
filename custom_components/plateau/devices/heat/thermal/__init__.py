"""What is learned about rooms and tanks, in numpy. docs/heat.md has the method."""
