subdir('lists')
subdir('reach')
subdir('screen')
subdir('session')
