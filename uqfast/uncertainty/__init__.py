"""What is known of an uncertain number: intervals, distributions and families of them."""
