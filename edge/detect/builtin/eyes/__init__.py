"""The eye tracker. ``watch.EyeWatch`` puts its parts together; docs/eyes.md explains them."""
