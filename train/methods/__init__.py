"""The methods that go in a car, one module each. ``parts`` holds what they share."""
