"""Results for people and programs: sentences, diagrams, pages and exports."""
