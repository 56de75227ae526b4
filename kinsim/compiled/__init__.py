"""The compiler's machinery: the kernel decorator, its cache, and vector types."""
