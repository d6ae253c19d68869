"""Where the header and the data are in a grid."""
