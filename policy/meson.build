subdir('collapse')
subdir('compile')
subdir('read')
