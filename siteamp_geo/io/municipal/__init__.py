"""What a town's folder keeps so that its run can be repeated and explained."""
