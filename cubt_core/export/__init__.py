"""Ways to take a result elsewhere: model file, SQL, labelled table, report."""
