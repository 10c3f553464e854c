"""What all algorithms share: the sketch interface, seeds, options and declared traits."""
