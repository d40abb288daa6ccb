"""One typed bus over two back ends: ActiveMQ, and an in-process one for a single machine."""
