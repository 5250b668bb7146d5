"""The bundled rules, one module per paper or family. They use only the public API of `flocking`."""
