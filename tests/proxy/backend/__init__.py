"""The tests of ./dev test backends, and the engines that they run on."""
