"""What each kernel computes, written to be read. These also run where there is no compiler."""
