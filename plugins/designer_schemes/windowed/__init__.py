"""What `recode` and `sliding` share: the count, and the choice of windows and fields."""
