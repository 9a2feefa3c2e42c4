# From the top layer down. A folder includes only those below it.
subdir('cli') # the commands
subdir('tester') # runs an operator's tests through a proxy of its own
subdir('server') # listeners, workers, reload and shutdown
subdir('console') # the approvers' page
subdir('relay') # a logged-in client's requests and replies
subdir('auth') # from the start-up packet to the end of the login
subdir('token') # a session's token: taking it out of messages, and how long it lasts
subdir('connection') # a client's two sockets, and how they end
subdir('approval') # what a ticket is for, and who hears of it
subdir('plan') # from a statement's text to its cached plan
subdir('snapshot') # the configuration, policies and catalog in force
subdir('state') # what tasks have read and written, and tickets
subdir('identity') # the auth file, SCRAM and tokens, without sockets
subdir('observe') # the audit log, metrics and their HTTP endpoint
subdir('backend') # one interface to PostgreSQL and the other engines
subdir('net') # sockets, TLS, addresses and the wire codec
