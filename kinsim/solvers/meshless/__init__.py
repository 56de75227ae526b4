"""Strong-form and weak-form solvers on point clouds, and clouds that move."""
