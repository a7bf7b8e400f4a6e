"""Results for people: sentences, tables, diagrams, plots and pages."""
