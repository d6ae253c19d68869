"""From a fitted tree to rules, profiles and measures of trust."""
