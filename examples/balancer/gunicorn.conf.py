"""One config for all workers. gunicorn reads it from the folder that it starts in."""

wsgi_app = "service:app"
bind = "127.0.0.1:8000"
workers = 4
# Not uvicorn's, which in a reload drops a connection that it has accepted and not yet read.
worker_class = "asgi"
asgi_lifespan = "on"
control_socket_disable = True
