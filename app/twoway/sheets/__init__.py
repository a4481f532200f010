"""Files and clipboard text in, rows and rejections out."""
