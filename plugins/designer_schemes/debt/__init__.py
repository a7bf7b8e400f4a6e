"""The count: a quick estimate of what a sliding-window code loses. docs/recoding.md explains it."""
