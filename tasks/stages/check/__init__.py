"""The final check: plain arithmetic on the finished estimates, in every scenario and form."""
